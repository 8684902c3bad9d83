"""The candidate of a family whose posterior is in closed form."""

from dataclasses import dataclass

from curvewise.engine.arrays import Matrix
from curvewise.engine.families.machinery.family import Member
from curvewise.engine.run import Run


@dataclass(frozen=True)
class Finished:
    """Judging it took all the work that there was."""

    held_out: Matrix
    member: Member

    def finish(self, run: Run) -> Member:
        return self.member
