"""Everything that computes or writes. Internal: the public interface is `lookup`."""

__all__: list[str] = []
