from tests.reliability.disk import on_test_disk

__all__ = ["on_test_disk"]
