"""Whether the error rate depends on the draw, which decides how far a sample can be trusted."""

from simulator.link.model import Link


def is_steady(link: Link) -> bool:
    """Whether every frame has the same chance of error, so that no bad draw can lie unseen."""
    channel = link.channel
    receiver = link.receiver
    if channel.fading.model or channel.varying or receiver.pilot_energy:
        return False
    if receiver.random_timing or receiver.training:
        return False
    shared = (channel.downlink or link.users == 1) and not channel.delays.random
    drawn = channel.delays.random or channel.random_phase
    return not ((link.signatures.random or (drawn and not shared)) and link.can_interfere)


def errs_in_bursts(link: Link) -> bool:
    """Whether a multiuser detector can spread one noise peak or wrong decision over many bits."""
    return link.receiver.multiuser and link.can_interfere
