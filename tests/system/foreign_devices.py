"""Starts a device that someone else wrote, on loopback alone. It runs on the Python of .venv-devices.

foreign_devices.py flowchem PORT
foreign_devices.py opcua PORT FOLDER     it puts certificates in the folder, and logs each write
"""

import asyncio
import logging
import math
import sys
from pathlib import Path


async def flowchem(port):
    # Its own command would advertise by mDNS and listen on every interface, so only its parts are used.
    import uvicorn
    from flowchem.server.fastapi_server import FastAPIServer
    from flowchem.sim.devices.knauer.azura_compact_sim import AzuraCompactSim

    pump = AzuraCompactSim.from_config(name="azura")
    await pump.initialize()
    server = FastAPIServer(host="127.0.0.1", port=port)
    server.add_device(pump)
    await uvicorn.Server(uvicorn.Config(server.app, host="127.0.0.1", port=port)).serve()


async def make_certificates(folder):
    from asyncua.crypto.cert_gen import setup_self_signed_certificate
    from cryptography.x509.oid import ExtendedKeyUsageOID

    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    for name in ("client", "server", "stranger"):
        key, certificate = folder / f"{name}.pem", folder / f"{name}.der"
        await setup_self_signed_certificate(key, certificate, f"urn:test:{name}", "localhost", uses, {})


async def opcua(port, folder):
    from asyncua import Server, ua
    from asyncua.common.callback import CallbackType
    from asyncua.crypto.permission_rules import User, UserRole

    class Users:
        def get_user(self, iserver, username=None, password=None, certificate=None):
            return (
                User(role=UserRole.User) if (username, password) in [(None, None), ("ada", "x y")] else None
            )

    await make_certificates(folder)
    server = Server(user_manager=Users())
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}/")
    await server.set_application_uri("urn:test:server")
    await server.load_certificate(folder / "server.der")
    await server.load_private_key(folder / "server.pem")
    policies = ua.SecurityPolicyType
    server.set_security_policy([policies.NoSecurity, policies.Basic256Sha256_SignAndEncrypt])
    space = await server.register_namespace("urn:test:oven")
    kinds, codes, nodes = ua.VariantType, ua.StatusCodes, {}
    for name, value, kind, status in [
        ("Setpoint", 20.0, kinds.Float, codes.Good),
        ("Speed", 0, kinds.Int16, codes.Good),
        ("Heater", False, kinds.Boolean, codes.Good),
        ("Gas", "N2", kinds.String, codes.Good),
        ("Yield", 0.0, kinds.Double, codes.Good),
        ("Bad", 7.0, kinds.Double, codes.BadSensorFailure),
        ("Stale", 7.0, kinds.Double, codes.UncertainLastUsableValue),
        ("NaN", math.nan, kinds.Double, codes.Good),
        ("Array", [7.0, 8.0], kinds.Double, codes.Good),
    ]:
        node = nodes[name] = await server.nodes.objects.add_variable(
            ua.NodeId(name, space), name, value, kind
        )
        await node.write_value(ua.DataValue(ua.Variant(value, kind), ua.StatusCode(status)))
        await node.set_writable(name != "Yield")

    async def written(event, _):
        for item, status in zip(event.request_params.NodesToWrite, event.response_params, strict=True):
            name, variant = item.NodeId.Identifier, item.Value.Value
            if status.is_good() and name in ("Setpoint", "Speed", "Heater", "Gas"):
                print(name, variant.VariantType.name, variant.Value, file=sys.stderr, flush=True)
            if name == "Setpoint":
                await nodes["Yield"].write_value(5 - ((variant.Value - 80) / 30) ** 2)

    server.subscribe_server_callback(CallbackType.PostWrite, written)
    async with server:
        await asyncio.Event().wait()


if __name__ == "__main__":
    logging.disable()
    port = int(sys.argv[2])
    asyncio.run(flowchem(port) if sys.argv[1] == "flowchem" else opcua(port, Path(sys.argv[3])))
