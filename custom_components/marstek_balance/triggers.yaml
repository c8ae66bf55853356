.battery: &battery
  target:
    entity:
      integration: marstek_balance

needs_attention: *battery
advice_changed: *battery
reading_taken: *battery
run_ended: *battery
