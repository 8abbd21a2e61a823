"""A detector declares what it is, and one that declares nothing gets the safe defaults."""

import functools

import pytest

from simulator.errors import InputError
from simulator.link.multiuser import DETECTORS
from simulator.phy.detection import DetectorTraits, traits_of
from tests.support import link_of


def test_a_plain_function_is_not_trusted_and_is_always_called():
    traits = traits_of(lambda seen: None)
    assert traits.multiuser
    assert not (traits.trusted or traits.linear or traits.compiled or traits.trains)


@pytest.mark.parametrize("name", DETECTORS)
def test_a_wrapper_does_not_borrow_the_traits_of_what_it_wraps(name):
    wrapper = functools.wraps(DETECTORS[name])(lambda seen: None)
    linear = name in ("matched", "decorrelator", "lmmse")
    refusals = traits_of(DETECTORS[name]).unsupported
    assert traits_of(wrapper) == DetectorTraits(linear=linear, unsupported=refusals)


def test_a_detector_refuses_a_link_with_its_own_reason():
    def few_users(conditions):
        if conditions.users > 2:
            yield f"{conditions.users} users are too many; use lmmse"

    receiver = {"type": DetectorTraits(unsupported=few_users)(lambda seen: None)}
    assert link_of(users=2, receiver=receiver).receiver.multiuser
    with pytest.raises(InputError, match=r"receiver\.type.*3 users are too many"):
        link_of(users=3, receiver=receiver)
