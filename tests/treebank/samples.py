"""Small treebanks, made up for the tests."""

import io

from semichart.treebank import read_trees

PENN = """\
*x*x*x*x*x*x*x*x*x*x*x*x*x*x*
*x*   Copyright (C) nobody :)
( (S
    (NP-SBJ-1 (DT The) (NN dog) )
    (VP (VBD was)
      (VP (VBN seen)
        (NP (-NONE- *-1) )
        (PP-LOC=2 (IN in)
          (NP (DT the) (NN park)
            (PRN (-LRB- -LRB-) (NP (NNP Hyde)) (-RRB- -RRB-) )))))
    (. .) ))

( (INTJ (UH Yes) ) (. !) )
"""

TOY = """\
(S (NP (DT the) (NN dog)) (VP (VBD saw) (NP (DT a) (NN cat))) (. .))
(S (NP (NNP Ann)) (VP (VBD walked)) (. .))
(S (NP (DT a) (JJ big) (NN cat)) (VP (VBD chased) (NP (DT the) (JJ old) (JJ red) (NN dog))) (. .))
(S (NP (NNP Bob)) (VP (VBD liked) (NP (NP (DT the) (NN hat)) (PP (IN of) (NP (NNP Ann))))) (. .))
(S (NP (NNP Cy)) (VP (VBD said) (S (NP (DT the) (NN bird)) (VP (VBD jumped)))) (. .))
"""


def trees_in(text):
    return list(read_trees(io.BytesIO(text.encode())))
