"""Each sampler, with the estimate of the evidence that suits its draws."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from curvewise.engine.evidence.bridge import bridge_evidence
from curvewise.engine.evidence.chib import chib_evidence
from curvewise.engine.evidence.estimate import Evidence
from curvewise.engine.samplers.classic import Classic, ClassicChain
from curvewise.engine.samplers.hamiltonian import Hamiltonian, HamiltonianChain
from curvewise.engine.samplers.laplace import Laplace
from curvewise.engine.samplers.sampler import C, Sampler
from curvewise.engine.samplers.target import Target


class Method(Sampler[C], Protocol[C]):
    def evidence(
        self, target: Target, laplace: Laplace, chains: Sequence[C], seed: np.random.SeedSequence
    ) -> Evidence: ...


class HamiltonianWithBridge(Hamiltonian):
    def evidence(
        self, target: Target, laplace: Laplace, chains: Sequence[HamiltonianChain], seed: np.random.SeedSequence
    ) -> Evidence:
        return bridge_evidence(target, laplace, np.stack([chain.draws for chain in chains]), seed)


class ClassicWithChib(Classic):
    def evidence(
        self, target: Target, laplace: Laplace, chains: Sequence[ClassicChain], seed: np.random.SeedSequence
    ) -> Evidence:
        chain = replace(chains[0], rng=np.random.default_rng(seed))
        return chib_evidence(target, laplace, chain, np.stack([chain.draws for chain in chains]))


HAMILTONIAN = HamiltonianWithBridge()
GIBBS = ClassicWithChib(augmented=True)
METROPOLIS = ClassicWithChib(augmented=False)
