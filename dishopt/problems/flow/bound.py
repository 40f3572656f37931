"""How far a set of flows can be from the optimal ones."""

import numpy as np

from dishopt.arrays import Array
from dishopt.problems.flow.problem import FlowProblem


class FlowBound:
    """Any prices y imply flows, by f'(x) + y_tail - y_head = 0, as the optimal prices do.

    The difference of two such flows follows the difference of their prices, so it has no cycle,
    and no edge carries more of it than enters the network: half the nodes' total imbalance.
    A Newton step on each edge gives the implied flows, exactly if the costs are quadratic.
    """

    def __init__(self, problem: FlowProblem) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        self._problem, network = problem, problem.network
        self._tree = tree = network.spanning_tree(problem.costs.quadratic)
        nodes = sparse.eye_array(network.nodes, format="csr")
        drops = nodes[network.tails[tree]] - nodes[network.heads[tree]]
        self._factors = splu(drops[:, 1:].tocsc())

    def prices(self, flows: Array) -> Array:
        """Those that imply these very flows on a tree of the cheapest edges.

        The agents' own prices run ahead of their flows, and would give a far looser bound.
        """
        return np.append(0.0, self._factors.solve(-self._problem.costs.slope(flows)[self._tree]))

    def distance(self, flows: Array) -> float:
        """No edge's flow is further than this from its optimum, but for rounding."""
        problem, network, costs = self._problem, self._problem.network, self._problem.costs
        steps = (costs.slope(flows) + network.drop(self.prices(flows))) / costs.curvature(flows)
        steps[self._tree] = 0
        imbalance = network.outflow(flows - steps) - problem.balanced_supplies
        return float(abs(steps).max() + abs(imbalance).sum() / 2)
