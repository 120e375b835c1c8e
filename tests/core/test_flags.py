"""The registry of flags, and those that the families add to it."""

import pytest

import heavytails as ht
from heavytails.core import flags as registry
from heavytails.core.flags import FLAGS, Fields, Flag, at_level, causes, codes, literal
from heavytails.estimation.model import Model
from heavytails.families.registry import get_family
from heavytails_kernels.samples.flags import BOUNDED, BOUNDED_LOSS, CONTRADICTED

TABLES = registry.FIT_FLAGS, registry.FILTER_FLAGS, registry.CHECK_FLAGS
FIELDS = Fields(family="f", needed=4, filter="garch", least=20)


def estimators(family):
    return [Model(family, {"method": method}).estimator for method in get_family(family).methods]


def test_every_shared_flag_renders_without_a_field_left():
    for flag in (one for table in TABLES for one in table.values()):
        assert "{" not in flag.text(FIELDS) + flag.advice.format_map(FIELDS)


@pytest.mark.parametrize("family", ht.list_families())
def test_a_familys_flags_render_and_have_the_effect_of_their_code(family):
    for flag in (one for estimator in estimators(family) for one in estimator.flags.values()):
        assert flag.text(FIELDS).endswith(".")
        # A saved table holds only the code, so the effect must follow from it.
        restored = literal("", flag.code)
        assert (flag.label, flag.unranked) == (restored.label, restored.unranked)


def test_a_flag_has_one_bit_and_the_decoder_takes_none_of_the_kernels():
    for table in TABLES:
        assert all(bit.bit_count() == 1 for bit in table)
    for family in ht.list_families():
        assert not any(registry.NOT_CONVERGED in one.flags for one in estimators(family))


def test_finished_text_is_not_taken_for_a_template():
    assert literal("{nobs} and {0!r}", "unusable").text() == "{nobs} and {0!r}"


def test_only_the_flags_of_a_level_change_with_it():
    own = Flag("normal_limit", "Text.")
    long = at_level((own,), BOUNDED | BOUNDED_LOSS | CONTRADICTED)
    assert codes(long) == ("normal_limit", "bounded_support", "var_contradicted")
    short = at_level(long, BOUNDED)
    assert codes(short) == ("normal_limit", "bounded_support")
    assert (registry.is_doubtful(long), registry.is_doubtful(short)) == (True, False)


def test_the_causes_are_the_flags_with_a_label():
    flags = FLAGS["no_variance"], FLAGS["no_mean"], FLAGS["stale_zeros"]
    assert causes("ok", codes(flags)) == list(flags[1:])
