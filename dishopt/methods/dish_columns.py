"""`dish-edge` for column partitions: our own form, which needs no matrix of rows x rows."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from dishopt.arrays import Array, Payload, norm
from dishopt.errors import PeerError
from dishopt.families.squared import Squared
from dishopt.methods import curvature
from dishopt.methods.base import Costs, Message, Method, Mode
from dishopt.methods.costs import nominal_factor
from dishopt.objectives.base import top_curvature
from dishopt.objectives.linear import LinearObjective
from dishopt.objectives.penalties import Ridge
from dishopt.objectives.ridge_dual import inverse_penalty, row_gram

FIGURES = ("value", "gradient", "disagreement", "gap", "offer")
"""A snapshot's numbers. The three in the middle are relative, and zero at the optimum."""
PROOF_FIGURES = ("gradient", "apart", "gap", "total curvature", "length of the curvatures")
"""Not scaled. The last two are zero except at the loss's holder."""
_BALANCE_ROUNDS = 20
_PROXIMAL_STEPS = 200


class DishColumns(Method):
    """Agents agree on x, the loss's slope in each row, as in Proposition 1 of the paper.

        F_i  = sum_j k_ij (x_i - x_j)      r_i = 2 sum_j k_ij      c_i = x_i - (lam_i + 2 F_i) / r_i
        w_i+ = w_i - M_i^-1 (N l2 w_i + T_i' x(w_i))               x(w) = c_i + T_i w / r_i
        x_i+ = x(w_i+)                                             lam_i+ = lam_i + F_i

    Newton: M_i = N l2 I + T_i' T_i / r_i. Gradient: |T_i|^2 I takes the place of T_i' T_i.
    One agent holds the loss, and passes its x(w) through the proximal map of the loss's conjugate,
    which keeps it inside the conjugate's domain.
    """

    def __init__(
        self,
        block: LinearObjective,
        penalty: Ridge,
        weights: dict[int, float],
        coefficients: Array,
        scores: Array,
        holds_loss: bool,
        steps: dict[str, float],
    ) -> None:
        """`scores` is the sum of T_i w_i over all agents."""
        self._block, self._weights, self._holds_loss, self._steps = (
            block,
            weights,
            holds_loss,
            steps,
        )
        self._design, self._penalty = block.design, penalty.strengths / block.weight
        self._ridge = penalty
        self.matrix_size = min(block.design.shape)
        self.coefficients, self._own_scores = coefficients, block.design.times(coefficients)
        self._scores = block.offset + scores
        self.x = block.loss.slope(self._scores, block.target)
        self._dual = self._own_scores - scores if holds_loss else self._own_scores
        null = np.full(len(scores), block.offset)
        self._unit = norm(block.loss.slope(null, block.target)) or 1.0
        self._first_offer = math.sqrt(len(scores)) / float(
            block.loss.curvature(null, block.target).mean()
        )
        self._offer = steps["offer"] or self._first_offer
        self._round, self._due, self._balanced = 0, _BALANCE_ROUNDS, (self.x, self._dual)
        self._solver_key = (0.0, False)
        self._disagreement = self._gap = self._move = 0.0

    def send(self, mode: Mode) -> dict[int, Payload]:
        self._newton = mode.newton_primal
        if self._round == self._due:
            self._balance()
        payload = {"x": self.x, "offer": np.asarray(self._offer)}
        return dict.fromkeys(self._weights, payload)

    def advance(self, messages: dict[int, Message]) -> None:
        force, stiffness, self._disagreement = np.zeros_like(self.x), 0.0, 0.0
        for neighbour, message in messages.items():
            apart, offer = self.x - message.read("x", self.x.shape), message.read("offer", ())
            if not offer > 0:
                raise PeerError(f"{message.sender} offered an edge weight that is not positive.")
            edge = self._weights[neighbour] * math.sqrt(self._offer * offer)
            force += edge * apart
            stiffness += 2 * edge
            self._disagreement = max(self._disagreement, norm(apart))
        stiffness = stiffness or self._first_offer  # an agent on its own
        centre = self.x - (self._dual + 2 * force) / stiffness
        gradient = self._gradient(self._slopes(centre, stiffness))
        if self._solver_key != (stiffness, self._newton):
            self._solver_key, self._solve = (stiffness, self._newton), self._solver(stiffness)
        step = self._solve(gradient)
        step[0] = gradient[0] * stiffness / len(centre)  # the ones are orthogonal to the rest
        self.coefficients = self.coefficients - self._steps["primal"] * step
        self._own_scores = self._design.times(self.coefficients)
        before, self.x = self.x, self._slopes(centre, stiffness)
        self._move = norm(self.x - before)
        self._gap = stiffness * self._move
        self._dual = self._dual + force
        self._round += 1

    def snapshot(self) -> Payload:
        """The gaps bound how far the scores that the loss sees are from the sum of T_i w_i."""
        block, root = self._block, math.sqrt(len(self.x))
        value, bends = self._ridge.value(self.coefficients), np.zeros(1)
        if self._holds_loss:
            value += block.loss.value(self._scores, block.target).mean()
            bends = block.loss.curvature(self._scores, block.target)
        gradient = norm(self._gradient(self.x))
        proof = gradient, self._disagreement + self._move, self._gap, bends.sum(), norm(bends)
        gradient /= root * self._unit
        figures = value, gradient, self._disagreement / self._unit, self._gap / root, self._offer
        numbers = {"figures": np.array(figures), "proof": np.array(proof)}
        return {"coefficients": self.coefficients, **numbers}

    def nominal_costs(self) -> Costs:
        """One Gram matrix in a run of hundreds of rounds, and a factor at each new balance."""
        gradient, gram = self._block.nominal_seconds()
        curvature_work = gram / 500 + nominal_factor(self.matrix_size) / _BALANCE_ROUNDS
        return Costs(gradient + curvature_work, gradient)

    def _gradient(self, slopes: Array) -> Array:
        return np.asarray(self._penalty * self.coefficients + self._design.transposed_times(slopes))

    def _slopes(self, centre: Array, stiffness: float) -> Array:
        """x(w). For the loss's holder, slope(z) at the root of z + r slope(z) = T w + r c."""
        if not self._holds_loss:
            return centre + self._own_scores / stiffness
        loss, target, z = self._block.loss, self._block.target, self._scores
        goal = self._block.offset + self._own_scores + stiffness * centre
        for _ in range(_PROXIMAL_STEPS):
            step = (goal - z - stiffness * loss.slope(z, target)) / (
                1 + stiffness * loss.curvature(z, target)
            )
            # Curvature grows at most e-fold for each unit of z, so this never overshoots.
            z = z + (step if loss.quadratic else np.copysign(np.log1p(abs(step)), step))
            if loss.quadratic or not abs(step).max() > 1e-8:
                break
        self._scores = z
        return loss.slope(z, target)

    def _balance(self) -> None:
        """Moves the offer towards |change of lam| / |change of x|, ever more rarely."""
        (x, dual), self._balanced = self._balanced, (self.x, self._dual)
        self._due = max(self._due + _BALANCE_ROUNDS, int(1.3 * self._due))
        if (moved := norm(self.x - x)) > 1e-12 * self._unit:
            wanted = self._steps["dual"] * norm(self._dual - dual) / moved
            self._offer *= math.sqrt(min(max(wanted / self._offer, 1 / 16), 16))

    def _solver(self, stiffness: float) -> Callable[[Array], Array]:
        """M^-1, from the smaller of T' T and T T'."""
        design, penalty = self._design, self._penalty
        if not self._newton:
            return lambda gradient: gradient / (penalty + self._top / stiffness)
        if design.shape[1] <= design.shape[0]:
            return curvature.inverse(self._gram / stiffness + np.diag(penalty))
        inner = curvature.inverse(curvature.add(self._gram, np.asarray(stiffness)))
        inverse = inverse_penalty(self._block, self._ridge)
        return lambda g: inverse * (g - design.transposed_times(inner(design.times(inverse * g))))

    @cached_property
    def _gram(self) -> Array:
        rows, columns = self._design.shape
        if columns <= rows:
            return self._design.gram(np.ones(rows))
        return row_gram(self._design, inverse_penalty(self._block, self._ridge))

    @cached_property
    def _top(self) -> float:
        zeros = np.zeros_like(self.coefficients)
        squares = LinearObjective(self._design, self.x, Squared(), weight=1)
        return 1.1 * top_curvature(squares, zeros)[0]  # the estimate is from below
