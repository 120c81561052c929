"""Requests for typed joint densities."""


def joint(variables, **params):
    params = {"variables": variables.split(), **params}
    return {"distribution": "from_joint_pdf", "params": params}
