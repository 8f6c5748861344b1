"""Drops of 3GPP's urban macro cell at 3.5 GHz, from Sionna."""

import functools

import numpy as np

import paretobeam as pb

CARRIER = 3.5e9
POWER = pb.from_db(49)  # mW
NOISE_DENSITY = pb.from_db(-165)  # mW/Hz
SUBCARRIERS, SPACING = 273, 360e3


def _paths(users: int, drops: int, seed: int) -> tuple:
    """Gains and delays. The station is a cross-polarised 4x8 panel."""
    import sionna.phy
    from sionna.phy.channel import gen_single_sector_topology
    from sionna.phy.channel.tr38901 import PanelArray, UMa

    def panel(rows: int, columns: int, pattern: str) -> PanelArray:
        return PanelArray(rows, columns, "dual", "cross", pattern, CARRIER)

    sionna.phy.config.seed = seed
    model = UMa(CARRIER, "low", panel(1, 2, "omni"), panel(4, 8, "38.901"), "downlink")
    model.set_topology(*gen_single_sector_topology(drops, users, "uma"))
    return model(1, 1.0)


@functools.cache
def responses(users: int, drops: int, seed: int = 0) -> np.ndarray:
    """``(drops, users, 4, 64)`` at the carrier."""
    # The axes are drops, users, their antennas, 1, the station's, paths and 1.
    gains, _ = _paths(users, drops, seed)
    return gains.numpy().astype(complex).sum(axis=(3, 5, 6))


@functools.cache
def band_responses(drops: int, seed: int = 0) -> np.ndarray:
    """``(drops, 273, 8, 4, 64)``"""
    from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies

    frequencies, (gains, delays) = (
        subcarrier_frequencies(SUBCARRIERS, SPACING),
        _paths(8, drops, seed),
    )
    each = [cir_to_ofdm_channel(frequencies, gains[[i]], delays[[i]]) for i in range(drops)]
    return np.concatenate([pb.as_channel(h, "sionna", combine=False)[:, 0] for h in each])


def flat(users: int, per_antenna: bool, drops: int = 20, seed: int = 0) -> pb.Scenario:
    """Each user's first antenna, with the noise of 100 MHz."""
    limit = pb.AntennaPower(POWER / 64) if per_antenna else pb.TotalPower(POWER)
    channel = responses(users, drops, seed)[:, :, 0]
    return pb.Scenario(channel, limit, noise=NOISE_DENSITY * 100e6)
