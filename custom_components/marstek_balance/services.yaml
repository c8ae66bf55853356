# A power has no maximum here, since that depends on the battery.
full_charge:
  fields:
    config_entry_id: &battery
      selector:
        config_entry:
          integration: marstek_balance
    power:
      selector:
        number:
          min: 200
          unit_of_measurement: W
          mode: box

stop_full_charge:
  fields:
    config_entry_id: *battery

set_power:
  fields:
    config_entry_id: *battery
    power:
      required: true
      selector:
        number:
          unit_of_measurement: W
          mode: box
    duration:
      required: true
      selector:
        duration:

release:
  fields:
    config_entry_id: *battery

get_readings:
  fields:
    config_entry_id: *battery
    pack:
      selector:
        number:
          min: 1
          max: 7
          mode: box
    limit:
      selector:
        number:
          min: 1
          max: 14000
          mode: box

clear_readings:
  fields:
    config_entry_id: *battery
    trend_only:
      default: false
      selector:
        boolean:
