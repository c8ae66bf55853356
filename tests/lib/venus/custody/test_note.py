import pytest

from custom_components.marstek_balance.lib.venus.custody.note import (
    CapNote,
    Debts,
    Note,
)


def test_a_note_explains_a_standstill_and_its_own_powers():
    note = Note(work_mode=0).with_powers(95, 0, -25)
    assert (note.stage, note.powers_w) == ("held", (-25, 95))
    assert [note.explains(w) for w in (0, 95, -25, 1, 25)] == [1, 1, 1, 0, 0]
    assert note.narrowed(0, 95, 300).powers_w == (95,)
    assert not Debts(note=None).mode_changed


def test_too_many_powers_become_any_power_until_the_note_is_narrowed():
    note = Note(work_mode=0).with_powers(*range(1, 49))
    assert not note.explains(999)
    note = note.with_powers(49)
    assert note == note.with_powers(50) == Note(work_mode=0, any_power=True)
    assert note.narrowed(999) == Note(work_mode=0, powers_w=(999,))


def test_a_written_limit_has_a_value():
    with pytest.raises(ValueError, match="no value"):
        CapNote({44002: (), 44003: (1,)})
