"""Transported subspaces f ∘ g⁻¹ as two-layer networks (Section 4 of the paper)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats, as_floats, finite_number, finite_vector
from lrnr_export.construct.classical import two_layers
from lrnr_export.curves.given import Steps
from lrnr_export.errors import InputError
from lrnr_export.network.network import Network
from lrnr_export.problem.problem import checked_domain
from lrnr_export.tables.table import Table


class TransportedSubspace:
    """The functions (Σ β_i ψ_i) ∘ (Σ α_i φ_i)⁻¹ on a domain.

    Args:
        transports: Φ. Each is a `Table`, continued along its end segments, or a function,
            which is made piecewise linear through the jumps of Ψ and 1025 points of the domain.
        profiles: Ψ, as `Steps`.
        domain: where the members are wanted.

    >>> space = TransportedSubspace([lambda x: x, lambda x: 1 + 0 * x], [Steps([0.2], [0, 1])])
    >>> network = space.network(ramp_width=0.01)
    >>> moved = network.member(*space.coefficients(alpha=[1, 0.5], beta=[2]))
    >>> network.rank, moved([0.6, 0.8], 0).round(9).tolist()
    (3, [0.0, 2.0])
    """

    def __init__(
        self,
        transports: Sequence[Table | Callable[[Any], Any]],
        profiles: Sequence[Steps],
        domain: Sequence[float] = (0.0, 1.0),
    ) -> None:
        if not transports or not profiles or not all(isinstance(p, Steps) for p in profiles):
            raise InputError("Give at least one transport, and at least one profile as Steps.")
        self.domain = checked_domain(domain)
        self._jumps = np.unique(np.concatenate([p.breaks for p in profiles]))
        if not len(self._jumps):
            self._jumps = np.array([self.domain[0]])
        knots = [
            t.points if isinstance(t, Table) else np.linspace(*self.domain, 1025)
            for t in transports
        ]
        self._knots = np.unique(np.concatenate([self._jumps, *knots]))
        self._transports = np.array([_on_knots(t, self._knots) for t in transports])
        right_of = np.append(-np.inf, self._jumps)
        self._states = np.array(
            [p.values[np.searchsorted(p.breaks, right_of, "right")] for p in profiles]
        )

    def is_admissible(self, alpha: ArrayLike) -> bool:
        """Whether g = Σ α_i φ_i rises strictly, and so is onto, for α or for each row of it.

        If the corners of a polytope are admissible, so is all of it.
        """
        return bool(np.all(self._rises(alpha)))

    def member(self, alpha: ArrayLike, beta: ArrayLike) -> Callable[[ArrayLike], Floats]:
        """The exact function f ∘ g⁻¹, with sharp jumps."""
        alphas, betas = self._checked(alpha, beta)
        g, knots = alphas @ self._transports, self._knots
        states = betas @ self._states
        return lambda x: states[
            np.searchsorted(self._jumps, _continued(as_floats(x, "x"), g, knots), "right")
        ]

    def coefficients(self, alpha: ArrayLike, beta: ArrayLike) -> tuple[Floats, Floats]:
        """The affine map μ: (α, β) to the network's (γ, θ). It refuses an inadmissible α."""
        alphas, betas = self._checked(alpha, beta)
        gamma, theta = np.zeros((2, 2, max(len(alphas) + 1, len(betas))))
        gamma[0, 0] = 1
        theta[0, : len(alphas) + 1] = [*alphas, 1]
        gamma[1, : len(betas)] = theta[1, : len(betas)] = betas
        return gamma, theta

    def network(self, ramp_width: float) -> Network:
        """The two-layer LRNR of the whole subspace, set to α = β = (1, 0, ...).

        A member is off by at most TV(f)·ramp_width/4 in L¹.
        """
        if not finite_number(ramp_width, "ramp_width") > 0:
            raise InputError("ramp_width must be positive.")
        places = self._transports[:, np.searchsorted(self._knots, self._jumps)]
        first_only = [
            [(row, float(i == 0), 0.0) for i, row in enumerate(v)] for v in (places, self._states)
        ]
        return Network(
            two_layers(first_only[0], first_only[1], ramp_width, np.zeros(1)), self.domain
        )

    def _rises(self, alpha: ArrayLike) -> np.ndarray:
        alphas = as_floats(alpha, "alpha")
        if alphas.shape[-1:] != (len(self._transports),):
            raise InputError(
                f"alpha needs {len(self._transports)} numbers, one for each transport."
            )
        rise = alphas @ np.diff(self._transports)
        # Two knots that only rounding keeps apart say nothing about the slope.
        return np.asarray((rise > 0) | (np.diff(self._knots) < 1e-12 * np.ptp(self._knots)))

    def _checked(self, alpha: ArrayLike, beta: ArrayLike) -> tuple[Floats, Floats]:
        alphas, betas = finite_vector(alpha, "alpha"), finite_vector(beta, "beta")
        if len(betas) != len(self._states):
            raise InputError(f"beta needs {len(self._states)} numbers, one for each profile.")
        rises = self._rises(alphas)
        if not rises.all():
            raise InputError(
                f"alpha = {alphas.tolist()} is not admissible: Σ α_i φ_i does not rise at "
                f"x = {self._knots[np.argmin(rises)]:g}, so it has no inverse. Choose another."
            )
        return alphas, betas


def _on_knots(transport: Table | Callable[[Any], Any], knots: Floats) -> Floats:
    if not isinstance(transport, Table):
        return finite_vector(np.broadcast_to(transport(knots), knots.shape), "A transport's values")
    if transport.interpolation != "linear" or np.any(np.diff(transport.points) == 0):
        raise InputError("A transport must be continuous: a linear table with no repeated point.")
    return _continued(knots, transport.points, transport.values)


def _continued(x: Floats, points: Floats, values: Floats) -> Floats:
    """Linear interpolation that runs on along the end segments."""
    slopes = (values[[1, -1]] - values[[0, -2]]) / (points[[1, -1]] - points[[0, -2]])
    beyond = slopes[0] * np.minimum(x - points[0], 0) + slopes[1] * np.maximum(x - points[-1], 0)
    return np.asarray(np.interp(x, points, values) + beyond)
