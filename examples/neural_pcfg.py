"""Train a small neural PCFG on raw sentences, then parse with it. This needs the torch extra."""

import itertools

import torch

from semichart import Forest, Grammar
from semichart.torch import log_partition

NOUNS = ["the cat", "a dog", "the old bird"]
SENTENCES = [" ".join(parts) for parts in itertools.product(NOUNS, ["saw", "fed"], NOUNS)]
WORDS = sorted({word for sentence in SENTENCES for word in sentence.split()})


class NeuralPCFG(torch.nn.Module):
    """Each symbol has an embedding, from which a layer predicts how it is rewritten."""

    def __init__(self, nonterminals=12, preterminals=16, size=32):
        super().__init__()
        self.symbols = nonterminals + preterminals
        self.start = torch.nn.Parameter(torch.randn(size))
        self.nonterminals = torch.nn.Parameter(torch.randn(nonterminals, size))
        self.preterminals = torch.nn.Parameter(torch.randn(preterminals, size))
        self.to_root = torch.nn.Linear(size, nonterminals)
        self.to_children = torch.nn.Linear(size, self.symbols**2)
        self.to_word = torch.nn.Linear(size, len(WORDS))

    def forward(self):
        children = self.to_children(self.nonterminals).log_softmax(-1)
        return (
            self.to_root(self.start).log_softmax(-1),
            children.view(-1, self.symbols, self.symbols),
            self.to_word(self.preterminals).log_softmax(-1),
        )


torch.manual_seed(0)
model = NeuralPCFG()
grammar = Grammar.from_arrays(*model(), WORDS, scale="log")
optimizer = torch.optim.Adam(model.parameters(), lr=0.02)
for step in range(61):
    loss = -log_partition(grammar, SENTENCES, model()).mean()
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
    if step % 20 == 0:
        print(f"step {step:2}: loss {loss.item():.2f}")

trained = Grammar.from_arrays(*model(), WORDS, scale="log")
print(Forest(trained, "a dog saw the old bird").best().tree)
