# For a team with a Prefect server and process workers of its own; `keelmark serve` needs none of this.
# Install Keelmark where the worker runs. Copy this file, set the pool, the times and the time zone, and then:
#
#   KEELMARK_WORKSPACE=/srv/close prefect --no-prompt deploy --all --prefect-file prefect.yaml
#
# [schedules] in keelmark.toml is not read: these schedules take its place.
name: keelmark

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $KEELMARK_WORKSPACE }}"

definitions:
  timezone: &timezone Europe/Zurich
  pool: &pool
    name: keelmark
    job_variables:
      env:
        KEELMARK_WORKSPACE: "{{ $KEELMARK_WORKSPACE }}"
        DO_NOT_TRACK: "1"

deployments:
  - name: monthly
    entrypoint: flows.deployed.period_close
    parameters: { period: month, timezone: *timezone, analyses: [] }
    schedules: [{ slug: monthly, cron: "0 6 5 * *", timezone: *timezone }]
    work_pool: *pool

  - name: quarterly
    entrypoint: flows.deployed.period_close
    parameters: { period: quarter, timezone: *timezone, analyses: [] }
    schedules: [{ slug: quarterly, cron: "0 6 10 1,4,7,10 *", timezone: *timezone }]
    work_pool: *pool

  - name: rerun
    entrypoint: flows.deployed.rerun
    work_pool: *pool

  - name: check
    entrypoint: flows.deployed.data_check
    schedules: [{ slug: check, cron: "0 7 * * 1-5", timezone: *timezone }]
    work_pool: *pool
