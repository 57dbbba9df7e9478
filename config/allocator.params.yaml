# The allocator's tuning, at its defaults. Copy this file and pass it as params_file:=FILE.
# docs/nodes.md lists every parameter.
/**/allocator:
  ros__parameters:
    gain: 500.0                           # 1/s
    control_rate: 1000.0                  # Hz
    priority: "mx my > fz > fx fy mz"
    feedback_authority: 0.3               # of the demand
    reference_timeout: 0.5                # s
    reference_fallback: hover
    state_timeout: 0.1                    # s
    state_fallback: open_loop
