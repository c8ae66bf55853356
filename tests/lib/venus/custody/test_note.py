import pytest

from custom_components.marstek_balance.lib.venus.custody.note import (
    CapNote,
    Debts,
    Note,
)


def test_a_note_holds_each_power_once_and_no_standstill():
    note = Note(work_mode=0).with_powers(95, 0, -25, 95)
    assert (note.stage, note.powers_w, note.any_power) == ("held", (-25, 95), False)
    assert not Debts(note=None).mode_changed


def test_too_many_powers_become_any_power():
    note = Note(work_mode=0).with_powers(*range(1, 49))
    assert not note.any_power
    note = note.with_powers(49)
    assert note == note.with_powers(50) == Note(work_mode=0, any_power=True)


def test_a_written_limit_has_a_value():
    with pytest.raises(ValueError, match="no value"):
        CapNote({44002: (), 44003: (1,)})
