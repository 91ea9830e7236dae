"""keelmark audit"""

from deployments.commands import AddCommand


def register(add_command: AddCommand) -> None:
    pass
