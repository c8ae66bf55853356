# Our own assessment. Home Assistant does not rate custom integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling: done
  brands:
    status: done
    comment: >-
      The icon ships in brand/.
  common-modules: done
  config-flow-test-coverage: done
  config-flow: done
  dependency-transparency:
    status: done
    comment: >-
      The Modbus libraries come with Home Assistant. The device layer is part of this
      repository, where core would want it in a library.
  docs-actions: done
  docs-conditions:
    status: exempt
    comment: >-
      It provides no conditions.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers:
    status: exempt
    comment: >-
      It provides no triggers. Its events are in docs/entities.md.
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure: done
  test-before-setup:
    status: exempt
    comment: >-
      It loads while the battery is away, on purpose. Stored readings must show, and a
      hand-back that is owed must be tried until it succeeds.
  unique-config-entry: done

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable:
    status: done
    comment: >-
      Stored readings, the status and the controls do not depend on the battery, and
      stay.
  integration-owner:
    status: todo
    comment: >-
      The manifest names no code owner yet.
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow:
    status: exempt
    comment: >-
      Modbus has no login.
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery-update-info: done
  discovery:
    status: done
    comment: >-
      By DHCP, for the LAN port. The host name is known only from one Venus D. RS485
      cannot be discovered.
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices: done
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: done
    comment: >-
      The owner deletes a pack, since one that is missing may only be offline.

  # Platinum
  async-dependency: done
  inject-websession:
    status: exempt
    comment: >-
      It uses no HTTP.
  strict-typing: done
