"""What a caller's operators may read of `Tables`, beside its fields. Mission types are in the problem's order."""

from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int, UInt32

from jaxplan.engine.tables.layout import Layout
from jaxplan.engine.tables.missions import Missions
from jaxplan.engine.tables.places import Cells, Places
from jaxplan.engine.xla.bits import pack


class Views:
    """These keep their shapes and meaning in every release, whatever form the kernel's own tables take."""

    if TYPE_CHECKING:
        layout: Layout
        missions: Missions
        places: Places
        miss_cost: Array
        duration: Array
        by_length: Array | None
        action_wear: Array

    @property
    def demand(self) -> Int[Array, "missions periods 1 1"]:
        """The flights that pins leave open."""
        return self.missions.demand[self._ranks]

    @property
    def eligible(self) -> UInt32[Array, "missions words 1"]:
        """The set of assets that may fly each mission type."""
        return self.missions.eligible[self._ranks, 0]

    @property
    def fill_order(self) -> Int[Array, " missions"]:
        """The mission types, dearest first."""
        return (-self.miss_cost.mean(axis=1)).argsort(stable=True).astype(np.int32)

    @property
    def harmless(self) -> Bool[Array, " missions"]:
        """Whether a mission type wears no more than idling."""
        return self.missions.harmless[self._ranks, 0]

    @property
    def limits(self) -> UInt32[Array, "missions digits words 1"] | None:
        """The flights that each asset may still make, in binary; None if no allowance can run out."""
        if self.missions.allowance is None:
            return None
        digits = np.arange(self.layout.periods.bit_length(), dtype=np.int32)[None, :, None, None]
        return pack((self.missions.allowance[self._ranks][:, None, :, None] >> digits) & 1)

    @property
    def room(self) -> Int[Array, "periods 1 1"]:
        """The depot places that pins and visits under way leave."""
        return self.places.room[0]

    @property
    def longer(self) -> Cells | None:
        """Row j holds the assets whose visits take more than j periods; None if all take one."""
        longer = self.duration[None, :, None] > np.arange(self.layout.periods, dtype=np.int32)[:, None, None]
        return pack(jnp.asarray(longer)) if self.layout.long else None

    @property
    def runs(self) -> Float[Array, "assets 3 periods+1"] | None:
        """The hazard of a first, a middle and a last run by its length; None if actions wear unequally."""
        return None if self.by_length is None else self.by_length[:, :3, : self.layout.periods + 1]

    @property
    def wear(self) -> Float[Array, " 2+missions"]:
        """The age gained in a period, by action code."""
        return self.action_wear[:, 0]

    @property
    def _ranks(self) -> Array:
        return self.missions.code.argsort()
