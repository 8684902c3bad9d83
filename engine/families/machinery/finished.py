"""The candidate of a family whose posterior is in closed form."""

from dataclasses import dataclass

from engine.arrays import Matrix
from engine.families.family import Member
from engine.run import Run


@dataclass(frozen=True)
class Finished:
    """Judging it took all the work that there was."""

    held_out: Matrix
    member: Member

    def finish(self, run: Run) -> Member:
        return self.member
