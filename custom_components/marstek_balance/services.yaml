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
          max: 2500
          unit_of_measurement: W
          mode: box

stop_full_charge:
  fields:
    config_entry_id: *battery
