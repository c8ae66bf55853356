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
      The Modbus libraries and numpy are those that Home Assistant pins. The device layer
      is part of this repository, where core would want it in a library.
  docs-actions:
    status: done
    comment: They are in docs/reference.md.
  docs-conditions:
    status: exempt
    comment: >-
      It provides no conditions.
  docs-high-level-description:
    status: done
    comment: It opens README.md.
  docs-installation-instructions:
    status: done
    comment: They are in docs/getting-started.md.
  docs-removal-instructions:
    status: done
    comment: They are in docs/getting-started.md.
  docs-triggers:
    status: done
    comment: docs/reference.md lists the four, and docs/automations.md has an example.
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
  docs-configuration-parameters:
    status: done
    comment: docs/reference.md lists every option, and links to the page that explains it.
  docs-installation-parameters:
    status: done
    comment: They are in docs/getting-started.md.
  entity-unavailable:
    status: done
    comment: >-
      Stored readings, the advice, the status and the controls do not depend on the
      battery, and stay.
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
  test-coverage:
    status: done
    comment: script/test --cov fails under 97 % of all lines and branches together.

  # Gold
  devices: done
  diagnostics: done
  discovery-update-info: done
  discovery:
    status: done
    comment: >-
      By DHCP, for the LAN port. The host name is known only from one Venus D. RS485
      cannot be discovered.
  docs-data-update:
    status: done
    comment: It is under Entities in docs/reference.md.
  docs-examples:
    status: done
    comment: They are in docs/automations.md, with the blueprints.
  docs-known-limitations:
    status: done
    comment: They are in README.md, and on the page of each topic.
  docs-supported-devices:
    status: done
    comment: They are in docs/getting-started.md. None has been tried for real.
  docs-supported-functions:
    status: done
    comment: They are in docs/reference.md.
  docs-troubleshooting:
    status: done
    comment: It is docs/troubleshooting.md.
  docs-use-cases:
    status: done
    comment: They are in README.md, docs/balancing.md and docs/automations.md.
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
      It makes no HTTP request.
  strict-typing: done
