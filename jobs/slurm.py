"""Run a job on SLURM through dask-jobqueue (the slurm extra), from a login node.

    python jobs/slurm.py jobs/standard.toml --store STORE --host LOGIN_NODE --queue short --jobs 10

The nodes need this Python environment, but not the store.
"""

import argparse
import sys

from dask_jobqueue.slurm import SLURMCluster
from distributed import Client

import lookup


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("job")
    parser.add_argument("--store")
    parser.add_argument("--host", default="127.0.0.1", help="an address of this machine that the nodes can reach")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--jobs", type=int, default=4, help="the most SLURM jobs at once")
    parser.add_argument("--cores", type=int, default=16, help="of each job")
    parser.add_argument("--walltime", default="01:00:00")
    options = parser.parse_args()

    cluster = SLURMCluster(
        queue=options.queue,
        account=options.account,
        walltime=options.walltime,
        cores=options.cores,
        processes=options.cores,
        memory=f"{options.cores}GB",
        scheduler_options={"host": options.host, "dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with cluster, Client(cluster) as client:
        cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)  # replaces jobs that are pre-empted
        try:
            summary = lookup.sweep(options.job, store=options.store, client=client)
        except lookup.ExactcritError as error:
            sys.exit(f"exactcrit: error: {error}")
    print(summary)
    return 1 if summary.failed else 0


if __name__ == "__main__":
    sys.exit(main())
