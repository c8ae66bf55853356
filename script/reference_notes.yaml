# What docs/reference.md says and the code does not declare. After a change, run
# script/reference. tests/test_reference.py checks the attributes, the keys and the event
# data against what batteries really publish.
sections:
  Entities: >-
    An entity id has the battery's name before the key, in every language:
    `sensor.marstek_venus_d_cell_delta`. A watched battery has only what its entities allow.
    A sensor with the attribute `pack` shows the worst pack or, for live values, the connected
    one. `low` and `high` are a figure's bounds. Charge is positive.

    To spare the recorder, the powers, the cell voltages and the state of charge show small
    changes late, within about three minutes. These show within 30 seconds: 50 W or 4 % of power,
    whichever is more, a whole percent of charge, 15 mV of a cell, or any new extreme of a cell
    near full or empty.
    Values are exact when the status changes and a few seconds after `homeassistant.update_entity`, and the
    card is never late. Temperatures, limits and counters are read every few minutes, packs that
    are not connected every 10 to 15 minutes, and a watched battery once a minute.
    Live values become unavailable after 20 seconds without an answer, and unknown while they
    are impossible. The readings and the advice stay.
  Packs: >-
    Each pack of a Venus E v3, A or D is a device, as in `sensor.marstek_venus_d_pack_2_cell_7`.
    You can delete a pack that is gone. A watched battery with several packs has the first two
    sensors, which are like `cell_verdict` and `excess_charge`. Only the first is enabled by default:
  States and values: >-
    A dot stands between an entity and its attribute. An alarm without a name is called by
    its register and bit, as in `36101_bit_4`.
  Reasons: >-
    These are the values of `reason` in the sensors `integration_status` and `balance_status`
    and in the event of a run's end, and those of the attributes `last_…_ending`.
  Actions: >-
    Each is called as `marstek_balance.<action>`, and takes `config_entry_id`, which may be
    left out with one battery. The caller must be allowed to control the battery's entities.
    For `get_readings` it is enough to read them, and `clear_readings` is for administrators.
    A watched battery takes only those two.
  Events and triggers: >-
    A trigger is called `marstek_balance.<trigger>`, and has its event's data in `trigger`.
    What is found while Home Assistant starts is fired once it has started.
  Options: >-
    The options are under **Configure**, where the form explains each. They are listed here with
    their defaults and bounds. Those of a Venus are under
    **Advanced**, and apply without interrupting its work. A watched battery reloads.
  Repair issues: >-
    Each appears under **Settings > Repairs** with its remedy. The dots stand for the battery's name.

entities:
  sensor.integration_status:
    note: >-
      `hand_back_pending` is true while a battery that is out of reach may still follow our last
      command. `normal_balance_protection` describes the taper, with cell voltages that can be
      50 mV behind. The last six attributes are a
      watched battery's.
    attributes: >-
      reason last_taper_ending last_balancing_ending last_full_charge_ending last_confirmed_full
      hand_back_pending next_full_charge request normal_balance_protection active_balance
      entities history_progress history capacity_ah too_coarse too_slow
  sensor.bleed_window_time:
    note: This is how long the BMS is thought to have bled in the present run.
  sensor.charge_limit:
    note: "`enforced` is true if it is stored in the battery."
    attributes: reason enforced
  sensor.discharge_limit:
    attributes: reason enforced
  sensor.cell_delta:
    note: A reading of the kind `solar` or `tail` was taken under charge, without a rest.
    attributes: >-
      pack measured_at kind charge_current temperature rest_s max_cell_voltage min_cell_voltage
      cells_mv packs_mv
  sensor.delta_trend:
    note: It needs three readings of one kind, and a slope of 2 mV a reading to rise or fall.
    attributes: pack mv_per_reading
  sensor.last_balance_read:
    attributes: pack
  sensor.delta_avg_4w:
    attributes: pack readings
  sensor.balance_status:
    attributes: pack bands_mv reason
  sensor.advice:
    note: >-
      A run takes `days`, uses `energy_kwh` itself, costs `grid_kwh` in all, and gains `gain_kwh`
      in each cycle.
    attributes: message pack cause cell needs days energy_kwh grid_kwh gain_kwh recommended
  sensor.imbalance:
    note: "`expected` is what balancing should have left by now. The sensor lapses after 90 days without evidence."
    attributes: pack low high measured_at expected packs
  sensor.state_of_health:
    note: >-
      `history_ah` has one capacity a month. There is a loss only if `loss_per_year_low` is above
      zero, which usually takes a year.
    attributes: >-
      pack low high capacity_ah capacity_ah_low capacity_ah_high measured_at loss_per_year
      loss_per_year_low loss_per_year_high usual_loss_per_year history_ah packs
  sensor.usable_energy:
    note: This is what the last discharge from full to the reserve delivered. Compare only similar loads.
    attributes: measured_at down_to_soc previous
  sensor.cell_verdict:
    note: "`seen_when_empty` needs a deep discharge, and `seen_under_load` six changes of load."
    attributes: >-
      pack evidence suspect_cell low_when_empty_mv capacity_lost extra_resistance_mohm
      self_discharge_per_day deltas_mv seen_when_empty seen_under_load
  sensor.excess_charge:
    note: With `lower_bound`, the truth can be far more.
    attributes: pack lower_bound source energy_wh percent
  sensor.balancing_time_left:
    attributes: >-
      pack lower_bound running bleed_current_ma effective_bleed_current_ma bleed_current_measured
      grid_kwh cells_on_plan cells_excess_mah cells_soc
  sensor.bleed_current:
    note: "`balancer` says whether the BMS's own balancer keeps up."
    attributes: pack low high measured_at hours_measured balancer
  sensor.highest_cell:
    note: This is the cell's number. It `recurs` if it was within 5 mV of the extreme in the last four readings.
    attributes: pack recurs times readings
  sensor.lowest_cell:
    attributes: pack recurs times readings
  sensor.live_cell_delta:
    attributes: pack
  sensor.max_cell_voltage:
    attributes: pack
  sensor.min_cell_voltage:
    attributes: pack
  sensor.counted_soc:
    note: It is set to 100 % at a confirmed full charge. `soc_drift` is the BMS's figure less this one.
  sensor.state_of_charge:
    note: It is the mean of the packs, as the BMS gives them.
  sensor.battery_power:
    note: It is DC, and includes the battery's own solar panels.
  sensor.energy_charged:
    note: Both counters suit the Energy dashboard. They count the AC side, and never step back.
  sensor.charge_voltage_limit:
    note: The three limits need [the two rated currents](inverter.md).
    attributes: stage previous_stage ended_by
  binary_sensor.needs_attention:
    note: It is always available.
    attributes: reason message
  binary_sensor.problem:
    note: It shows any alarm of the battery. A brief one can fall between two polls.
    attributes: alarms
  switch.active_balance:
    note: A watched battery has it only with the two rated currents.
  event.alarm:
    attributes: alarm pack

status_keys:
  request: power_w asker
  normal_balance_protection: >-
    enabled in_zone paused max_cell_voltage min_cell_voltage delta_V voltage_taper_latched
    active_balance_phase charge_limit_w
  active_balance: >-
    phase pack measured_delta_mv target_mv power_w retry_voltage progress expected_progress origin
    started balanced_packs hours bleed_window_hours drawn_kwh returned_kwh

in_every_event: config_entry_id device_id name title message url

events:
  marstek_balance_needs_attention:
    note: >-
      Each new reason, further fault or worse cell, once. `warned` is true if a fault or advice
      event has just told of it.
    data: reason warned
  marstek_balance_advice_changed:
    note: Any change of the advice
    data: advice previous cause cell
  marstek_balance_reading:
    note: Each stored reading. `get_readings` returns the same data without `alerts`.
    data: >-
      time pack delta_mv status kind from_balancing max_mv min_mv cells_mv charge_current
      temperature rest_s excess_mah excess_is_lower_bound alerts
  marstek_balance_run_ended:
    note: The end of a balancing run
    data: reason origin hours
  marstek_balance_advice:
    note: A warning that the advice raises
    data: advice alerts
  marstek_balance_fault:
    note: A lasting fault
    data: faults

options:
  general: >-
    These set the [colours and warnings](advice.md#readings-and-warnings), and what
    [the taper](balancing.md#the-taper) goes by. No command exceeds the two powers, and a Venus A
    takes at most 1,500 W.
  balancing: >-
    These say when [automatic balancing](balancing.md#balance-automatically) starts and stops.
    A time limit of 0 is none.
  full_charge: These schedule a [full charge](balancing.md#charge-to-full), and a run after it.
  limits: These are the [limits](automations.md#limit-the-power) on every command.
  gateway: These open the [gateway](gateway.md).
  estimates: >-
    The first five change the estimated balancing time, and the last two correct the current for
    the counted state of charge.
  watching: Set the sign only if the battery's power shows the wrong direction.
  inverter: >-
    These shape the [limits for an inverter](inverter.md). Empty voltages mean 3.45 V and 3.375 V
    a cell, and may be 3.40 to 3.55 V and 3.30 to 3.45 V a cell. 0 days means never. Balancing is held
    to 12 hours a day.
