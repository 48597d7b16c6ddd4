"""The commands that the binary has, as its completion lists them."""


def commands(cli, path=()):
    words = [line.split("\t")[0] for line in cli.run("__complete", *path, "").stdout.splitlines()]
    is_group = "COMMAND [options]" in cli.run(*path, "--help").stdout
    return [path] + [found for word in words if is_group for found in commands(cli, (*path, word))]
