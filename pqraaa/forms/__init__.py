"""An `Approximant` in the forms that other tools use, each with its measured distance from the barycentric form."""

from pqraaa.forms.descriptor import StateSpace, matrix_state_space, state_space
from pqraaa.forms.partial_fractions import PoleResidue, pole_residue

__all__ = ["PoleResidue", "StateSpace", "matrix_state_space", "pole_residue", "state_space"]
