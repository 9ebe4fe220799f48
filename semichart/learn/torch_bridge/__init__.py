"""What `semichart.torch` is made of. Only `autograd.py` imports PyTorch."""
