"""The paper's separate action space: n/m disjoint blocks of m arms."""

from dataclasses import dataclass, field

from tsverify.errors import InputError
from tsverify.model.actions.explicit import Explicit
from tsverify.model.actions.space import Action
from tsverify.model.tables import ArmCount


@dataclass
class Partition(Explicit):
    kind = "partition"
    sets: tuple[Action, ...] = field(init=False, repr=False)
    m: ArmCount

    def __post_init__(self) -> None:
        if self.n % self.m:
            raise InputError(f"m = {self.m} does not divide n = {self.n}. Make n a multiple of m.")
        self.sets = tuple(tuple(range(k, k + self.m)) for k in range(0, self.n, self.m))
        super().__post_init__()
