"""The two scenarios of the paper's section V, at 10 dB. Its channels are unpublished, so these are
seeded draws of the same Rayleigh fading."""

import paretobeam as pb

SNR = 10.0  # each station's power over the noise


def network_mimo() -> pb.Scenario:
    """Two users and three antennas, with a limit on each.

    The seed is one with unequal users, whose sum rate, fairness and zero-forcing points lie apart.
    """
    return pb.Scenario(pb.channels.rayleigh((2, 3), rng=13), pb.AntennaPower(SNR / 3))


def interference() -> pb.Scenario:
    """Three stations of four antennas, each with one user."""
    channel = pb.channels.rayleigh((3, 12), rng=1)
    return pb.Scenario.interference_channel(channel, pb.StationPower(SNR))


EXAMPLES = {"network-mimo": network_mimo, "interference": interference}
