"""A Dask cluster as an executor. Dask is an optional extra, and is imported only here."""

import contextlib
import logging
import pkgutil
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path

from pipelines.errors import Refusal, UsageError
from pipelines.language import say

# A scheduler that is there answers at once; its workers may still be starting.
CONNECT_S, FIRST_WORKER_S = 5, 30


@contextlib.contextmanager
def connected(address: str, version: str) -> Iterator[tuple[Executor, int]]:
    """The cluster's executor and its number of threads, once its workers have been found fit for the work."""
    try:
        from distributed import Client
    except ImportError:
        raise _unusable(
            address,
            "needs Dask. Install it with: pip install distributed",
            "需要 Dask。请运行 pip install distributed 安装。",
        ) from None
    # Its failures reach the user as our messages, and not as tracebacks in a log.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:  # A bad address is reported with every kind of exception.
        raise _unusable(
            address,
            f"no Dask scheduler answers there ({error}). Give the address that `dask scheduler` prints.",
            f"该地址上没有 Dask 调度器应答（{error}）。请使用 dask scheduler 启动时显示的地址。",
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_S)
            found = client.run(_survey, str(Path.cwd()))
        except Exception as error:
            raise _unusable(
                address,
                f"has no worker that can run gaugelens ({error}). Install it on each, and start `dask worker`.",
                f"没有可运行 gaugelens 的工作节点（{error}）。请在各节点安装后启动 dask worker。",
            ) from None
        for worker, (its_version, sees_folder) in found.items():
            if its_version != version:
                raise _unusable(
                    address,
                    f"worker {worker} has gaugelens {its_version}, not {version}. Install the same on all.",
                    f"工作节点 {worker} 的 gaugelens 版本为 {its_version}，而不是 {version}。请安装相同版本。",
                )
            if not sees_folder:
                raise _unusable(
                    address,
                    f"worker {worker} cannot see {Path.cwd()}. Run gaugelens in a folder that all of them share.",
                    f"工作节点 {worker} 无法访问 {Path.cwd()}。请在所有计算机共享的文件夹中运行 gaugelens。",
                )
        yield client.get_executor(pure=False), sum(client.nthreads().values())


def killed_worker(error: Exception) -> bool:
    """Whether this is Dask giving up a task because the workers that held it died."""
    return "distributed" in sys.modules and isinstance(error, sys.modules["distributed"].KilledWorker)


def lost(address: str) -> Refusal:
    cause = say(
        "the connection to the cluster was lost. Restart it and run the same command again.",
        "与集群的连接已断开。请重启集群后再次运行同一命令。",
    )
    return Refusal("cluster_lost", f"--scheduler {address}: {cause}")


def _survey(folder: str) -> tuple[str, bool]:
    """Runs on each worker. The version is looked up by name, as it belongs to the layer above."""
    return pkgutil.resolve_name("gaugelens:__version__"), Path(folder).is_dir()


def _unusable(address: str, en: str, zh: str) -> UsageError:
    return UsageError(f"--scheduler {address}: {say(en, zh)}")
