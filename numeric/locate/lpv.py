"""An interval model whose parameters vary with a few scheduling variables (Vento and Puig).

Each output is y = Σ a_k(d) d_k + a_0(d), with every a affine in d: their equations (32) and (33).
"""

from dataclasses import dataclass

import numpy as np

from pipework import InputError
from pipework.arrays import Floats


@dataclass(frozen=True, eq=False)
class IntervalModel:
    """Output i's parameters are known to within `radius[i]`, in variables divided by `scale`."""

    scale: Floats
    coefficients: Floats
    radius: Floats

    @classmethod
    def identify(cls, schedule: Floats, outputs: Floats) -> "IntervalModel":
        """Fit to leak-free samples, with the least intervals that cover all. NaN is missing."""
        scale = np.nanmax(np.abs(schedule), axis=0, initial=0.0)
        scale[scale == 0] = 1.0
        inputs = _inputs(schedule / scale)
        products, reach = _products(inputs), np.abs(inputs).sum(axis=1)
        coefficients, radius = [], []
        for output in outputs.T:
            is_known = ~np.isnan(output + reach)
            rows = products[is_known]
            needed = np.linalg.matrix_rank(rows) + 1 if len(rows) else 2
            if len(rows) < needed:
                raise InputError(
                    f"The interval method needs more leak-free samples: {len(rows)} cannot both "
                    "fit its parameters and bound their error."
                )
            # The products repeat (d1 d2 and d2 d1), so this is the fit of least norm.
            coefficients.append(np.linalg.lstsq(rows, output[is_known], rcond=1e-10)[0])
            errors = np.abs(output[is_known] - rows @ coefficients[-1]) / reach[is_known]
            # The last term keeps rounding from putting the worst sample outside.
            radius.append(errors.max() + 1e-9 * np.abs(output[is_known]).max() + 1e-12)
        size = inputs.shape[1]
        return cls(scale, np.reshape(coefficients, (-1, size, size)), np.array(radius))

    def predict(self, schedule: Floats) -> tuple[Floats, Floats]:
        """The centre and half-width of each output's interval.

        The box of parameters maps to a zonotope, whose hull on each output is exactly this.
        """
        inputs = _inputs(schedule / self.scale)
        centre = np.einsum("ijk,tj,tk->ti", self.coefficients, inputs, inputs)
        return centre, np.outer(np.abs(inputs).sum(axis=1), self.radius)

    def gradient(self, schedule: Floats) -> Floats:
        """Each output's derivative by each scheduling variable, at one value of them."""
        inputs = _inputs(schedule[None] / self.scale)[0]
        both = self.coefficients + self.coefficients.transpose(0, 2, 1)
        return np.asarray((both @ inputs)[:, :-1] / self.scale)


def _inputs(schedule: Floats) -> Floats:
    return np.column_stack([schedule, np.ones(len(schedule))])


def _products(inputs: Floats) -> Floats:
    return (inputs[:, :, None] * inputs[:, None, :]).reshape(len(inputs), -1)
