"""The stiffness of a mesh as one dense matrix, with none of its unknowns eliminated."""

import numpy as np


def dense_stiffness(assembler):
    """That of the state which is loaded. A support's row has only a 1 on the diagonal."""
    matrix, fixed = np.zeros((assembler.size,) * 2), assembler.skeleton.fixed
    for part in assembler._parts(guessing=False):
        for dofs, own in zip(assembler.of_cells[part.unknowns], part.matrices, strict=True):
            matrix[np.ix_(dofs, dofs)] += own
    matrix[fixed] = matrix[:, fixed] = 0
    matrix[fixed, fixed] = 1
    return matrix
