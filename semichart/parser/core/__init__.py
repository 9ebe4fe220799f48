"""What CKY and Earley share: the input, the tables of rules, and filled charts."""
