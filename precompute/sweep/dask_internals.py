"""All that we use of Dask beyond the names that `dask` and `distributed` export."""

from distributed import Nanny, Security, Status
from distributed.comm.core import connect
from distributed.protocol.pickle import dumps


def pickled(value: object) -> bytes:
    """Return the value pickled as Dask would send it: by value, if a worker could not import it."""
    return bytes(dumps(value))


async def shake_hands(address: str) -> None:
    """Open a connection to the scheduler, with Dask's configured security, and close it."""
    link = await connect(address, **Security().get_connection_args("client"))
    await link.close()


class UnrepeatingNanny(Nanny):
    """Does not restart a worker that ends while starting, as older versions of Dask do for ever."""

    async def _on_worker_exit(self, exitcode: int) -> None:
        if self.status not in (Status.init, Status.starting):
            await super()._on_worker_exit(exitcode)
