"""An interval model whose parameters vary with a few scheduling variables (Vento and Puig).

Each output is y = Σ a_k(d) d_k + a_0(d), with every a affine in d: their equations (32) and (33).
"""

from dataclasses import dataclass

import numpy as np

from pipework import InputError
from pipework.arrays import Floats

# Singular values under this share of the largest are rounding, left by regressors that repeat.
_RANK_TOLERANCE = 1e-10
# These widen an interval just enough that rounding cannot put the worst sample outside it.
_RELATIVE_MARGIN = 1e-9
_ABSOLUTE_MARGIN = 1e-12


@dataclass(frozen=True, eq=False)
class IntervalModel:
    """Output i's parameters are known to within `radius[i]`, in variables divided by `scale`.

    `coefficients[i]` is the matrix of its quadratic form, in those variables followed by a 1.
    """

    scale: Floats
    coefficients: Floats
    radius: Floats

    @classmethod
    def identify(cls, variables: Floats, outputs: Floats) -> "IntervalModel":
        """Fit to leak-free samples, with the least intervals that cover all. NaN is missing."""
        scale = np.nanmax(np.abs(variables), axis=0, initial=0.0)
        scale[scale == 0] = 1.0
        inputs = _with_constant(variables / scale)
        regressors = _pairwise_products(inputs)
        widths = _width_per_radius(inputs)
        all_coefficients = []
        radii = []
        for output in outputs.T:
            is_known = ~np.isnan(output + widths)
            coefficients, radius = _fit_output(
                regressors[is_known], output[is_known], widths[is_known]
            )
            all_coefficients.append(coefficients)
            radii.append(radius)
        size = inputs.shape[1]
        return cls(scale, np.reshape(all_coefficients, (-1, size, size)), np.array(radii))

    def predict(self, variables: Floats) -> tuple[Floats, Floats]:
        """The centre and half-width of each output's interval.

        The box of parameters maps to a zonotope, whose hull on each output is exactly this.
        """
        inputs = _with_constant(variables / self.scale)
        centres = np.einsum("ijk,tj,tk->ti", self.coefficients, inputs, inputs)
        return centres, np.outer(_width_per_radius(inputs), self.radius)

    def gradient(self, variables: Floats) -> Floats:
        """Each output's derivative by each scheduling variable, at one value of them."""
        inputs = _with_constant(variables[None] / self.scale)[0]
        hessians = self.coefficients + self.coefficients.transpose(0, 2, 1)
        return np.asarray((hessians @ inputs)[:, :-1] / self.scale)


def _fit_output(regressors: Floats, output: Floats, widths: Floats) -> tuple[Floats, float]:
    """One output's coefficients, and the least radius that covers every sample."""
    sample_count = len(regressors)
    if not sample_count or sample_count <= np.linalg.matrix_rank(regressors):
        raise InputError(
            f"The interval method needs more leak-free samples: {sample_count} cannot both "
            "fit its parameters and bound their error."
        )
    # The products repeat (d1 d2 and d2 d1), so this is the fit of least norm.
    coefficients = np.linalg.lstsq(regressors, output, rcond=_RANK_TOLERANCE)[0]
    radii_needed = np.abs(output - regressors @ coefficients) / widths
    radius = radii_needed.max() + _RELATIVE_MARGIN * np.abs(output).max() + _ABSOLUTE_MARGIN
    return np.asarray(coefficients), float(radius)


def _with_constant(variables: Floats) -> Floats:
    return np.column_stack([variables, np.ones(len(variables))])


def _pairwise_products(inputs: Floats) -> Floats:
    return (inputs[:, :, None] * inputs[:, None, :]).reshape(len(inputs), -1)


def _width_per_radius(inputs: Floats) -> Floats:
    """For each sample, how far an output can move when each parameter moves by 1."""
    return np.asarray(np.abs(inputs).sum(axis=1))
