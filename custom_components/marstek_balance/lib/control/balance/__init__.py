"""Active balancing: keeping a pack at the top, where its BMS bleeds the fullest cells.

    waiting --(free to go on)--> approach --(3.49 V)--> charge
    charge --(3.58 V, or a cut-off)--> rest
    charge --(rejected; or fast, with no rest due)--> discharge --> charge
    charge --(on the plateau, or the next pack)--> approach
    charge --(rejected at 3.40 V)--> deep_discharge --> approach
    rest --(over the target)--> discharge
    rest --(at the target, or the SOC needs a reset)--> top_off
    top_off --(to go on)--> approach, deep_discharge, discharge
    top_off --(every pack done)--> final_discharge

By one unconfirmed analysis of the firmware, a cell bleeds only over 3.50 V, 30 mV over
the lowest, while more than 1 A flows in. This is the bleed window. The standard
strategy rests and discharges slowly outside it. The fast one lowers the charge to just
over 1 A, discharges in short pulses, and rests seldom.

A Venus A or D connects one pack at a time, so packs take turns. A turn ends with a
top-off, when the pack is done or after a day. The battery then connects the next pack
that is not full, or at the 90 % step the fullest.
"""
