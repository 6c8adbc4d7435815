// An OPC UA server that behaves like a small PLC. ../node_opcua.py starts it and documents the spec.
// Each line on stdin is a JSON command and gets one JSON answer. The server ends with its stdin.
const fs = require("fs");
const path = require("path");
const readline = require("readline");
const { Program } = require("./program.js");
const ua = require("node-opcua");

const directory = process.argv[2];
const file = (name) => path.join(directory, name);
const spec = JSON.parse(fs.readFileSync(file("spec.json")));
const answer = (reply) => console.log("ANSWER " + JSON.stringify(reply));
const nodes = new Map();
const writes = [];
let largest = {};

function decode(type, value) {
  if (Array.isArray(value)) return value.map((each) => decode(type, each));
  if (type === "DateTime") return new Date(value * 1000);
  if (type === "Float" || type === "Double") return Number(value); // JSON has no NaN
  return value;
}

function encode(type, value) {
  if (type === "Int64") return (value[0] | 0) * 2 ** 32 + value[1];
  if (type === "UInt64") return value[0] * 2 ** 32 + value[1];
  return type === "DateTime" ? value.getTime() / 1000 : value;
}

function dataValue(node) {
  const array = Array.isArray(node.value);
  return new ua.DataValue({
    value: {
      dataType: ua.DataType[node.type],
      arrayType: array ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar,
      value: decode(node.type, node.value),
    },
    statusCode: ua.StatusCodes[node.quality ?? "Good"],
    sourceTimestamp: new Date(Date.now() - 1000 * (node.age_s ?? 0)),
  });
}

// Like a gateway: each node has a delay of its own, and the checksum overtakes the rest.
function land(node, value) {
  const place = node.id.endsWith("checksum") ? 0 : 0.3 + ((7 * [...nodes.keys()].indexOf(node.id)) % 11) / 10;
  setTimeout(() => (node.value = value), 1000 * spec.lag_s * (0.5 + place));
}

function write(node, { value: variant, sourceTimestamp, serverTimestamp }) {
  if (sourceTimestamp || serverTimestamp) return ua.StatusCodes.BadWriteNotSupported;
  if (!node.writable) return ua.StatusCodes.BadNotWritable;
  if (node.refuse) return ua.StatusCodes[node.refuse];
  if (variant.dataType !== ua.DataType[node.type]) return ua.StatusCodes.BadTypeMismatch;
  const value = encode(node.type, variant.value);
  writes.push([node.id, value]);
  if (node.ignore_writes) return ua.StatusCodes.Good;
  if (spec.lag_s) land(node, value);
  else node.value = value;
  return ua.StatusCodes.Good;
}

function folderOf(space, namespace, names) {
  if (!names.length) return space.rootFolder.objects;
  const nodeId = `s=/${names.join("/")}`;
  const organizedBy = folderOf(space, namespace, names.slice(0, -1));
  return namespace.findNode(`ns=${namespace.index};${nodeId}`) ?? namespace.addObject({ organizedBy, nodeId, browseName: names.at(-1) });
}

function addNode(space, node) {
  const namespace = space.registerNamespace(node.namespace ?? spec.namespace);
  const subtype = () =>
    namespace.createDataType({ browseName: `${node.id} type`, isAbstract: false, subtypeOf: node.type });
  const access = node.writable ? "CurrentRead | CurrentWrite" : "CurrentRead";
  const variable = namespace.addVariable({
    organizedBy: folderOf(space, namespace, node.path?.slice(0, -1) ?? []),
    nodeId: node.id,
    browseName: { name: node.path?.at(-1) ?? node.id, namespaceIndex: namespace.index },
    dataType: node.subtype ? subtype() : (node.declared ?? node.type),
    valueRank: Array.isArray(node.value) ? 1 : -1,
    accessLevel: access,
    userAccessLevel: access,
  });
  const property = (name, dataType, value) =>
    namespace.addVariable({ propertyOf: variable, nodeId: `s=${node.id} ${name}`, browseName: name, dataType, value });
  if (node.unit) {
    const value = space.constructExtensionObject(space.findDataType("EUInformation"), { displayName: { text: node.unit } });
    property("EngineeringUnits", "EUInformation", { dataType: "ExtensionObject", value });
  }
  if (node.states) {
    const value = node.states.map((text) => ({ text }));
    property("EnumStrings", "LocalizedText", { dataType: "LocalizedText", arrayType: ua.VariantArrayType.Array, value });
  }
  // Replaced whole, because the library would add timestamps and convert types by itself.
  variable.readValue = () => dataValue(node);
  variable.writeValue = (_context, written, ...rest) => rest.at(-1)(null, write(node, written));
  nodes.set(node.id, node);
}

// Like a server with little memory. The library's handlers are wrapped, and do the real work.
function restrict(server) {
  const wrap = (name, intercept) => {
    const handler = server[`_on_${name}Request`];
    server[`_on_${name}Request`] = (message, channel) => {
      const response = intercept(message.request);
      if (response) channel.send_response("MSG", response, message);
      else handler.call(server, message, channel);
    };
  };
  const tooLarge = () => new ua.ServiceFault({ responseHeader: { serviceResult: ua.StatusCodes.BadResponseTooLarge } });
  const judge = (name, asked) => {
    largest[name] = Math.max(largest[name] ?? 0, asked.length);
    return asked.length > (spec.most_answered ?? Infinity) && tooLarge();
  };
  const isHuge = (each) => each.attributeId === ua.AttributeIds.Value && nodes.get(`s=${each.nodeId.value}`)?.huge;
  wrap("Read", ({ nodesToRead }) => (nodesToRead.some(isHuge) ? tooLarge() : judge("read", nodesToRead)));
  wrap("Write", ({ nodesToWrite }) => void judge("write", nodesToWrite));
  wrap("Browse", (request) => {
    if (request.requestedMaxReferencesPerNode > (spec.longest_page ?? Infinity)) return tooLarge();
    request.requestedMaxReferencesPerNode = spec.page ?? request.requestedMaxReferencesPerNode;
    return judge("browse", request.nodesToBrowse);
  });
  let empties = 0;
  wrap("BrowseNext", ({ continuationPoints, releaseContinuationPoints }) => {
    if (releaseContinuationPoints || empties++ >= (spec.empty_pages ?? 0)) return void (empties = 0);
    return new ua.BrowseNextResponse({ results: continuationPoints.map((continuationPoint) => ({ continuationPoint })) });
  });
}

async function main() {
  // The library reads its clock from Date, so this skews all that it reports.
  const RealDate = Date;
  const skew = 1000 * (spec.clock_skew_s ?? 0);
  if (skew) {
    globalThis.Date = class extends RealDate {
      constructor(...given) {
        super(...(given.length ? given : [RealDate.now() + skew]));
      }
      static now = () => RealDate.now() + skew;
      static [Symbol.hasInstance] = (value) => value instanceof RealDate;
    };
  }
  const certificates = new ua.OPCUACertificateManager({ rootFolder: file("pki") });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: spec.port,
    nodeset_filename: [ua.nodesets.standard, ...(spec.nodesets ?? [])],
    certificateFile: file("server.pem"),
    privateKeyFile: file("server.key.pem"),
    serverCertificateManager: certificates,
    userCertificateManager: new ua.OPCUACertificateManager({ rootFolder: file("users") }),
    serverInfo: { applicationUri: "urn:test:server" },
    securityPolicies: ["None", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"].map(
      (name) => ua.SecurityPolicy[name],
    ),
    userManager: { isValidUser: (user, password) => spec.users?.[user] === password },
    serverCapabilities: {
      operationLimits: Object.fromEntries(["Read", "Write", "Browse"].map((to) => [`maxNodesPer${to}`, spec.max_nodes ?? 0])),
    },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  for (const uri of spec.namespaces_before ?? []) space.registerNamespace(uri);
  for (const node of spec.nodes) addNode(space, node);
  restrict(server);
  await server.start();
  const program = spec.program && new Program(spec.program, nodes);
  if (program) setInterval(() => program.scan(), 10);

  const commands = {
    set: ({ id, changes }) => void Object.assign(nodes.get(id), changes),
    set_values: ({ values }) => Object.entries(values).forEach(([id, value]) => (nodes.get(id).value = value)),
    get: ({ id }) => nodes.get(id).value,
    program: ({ changes }) => {
      Object.assign(program.controls, changes);
      program.started &&= program.controls.running; // even if it starts again before the next scan
      return program.inForce;
    },
    restrict: ({ changes }) => void Object.assign(spec, changes),
    largest_requests: () => [largest, (largest = {})][0],
    take_writes: () => writes.splice(0),
    session_timeouts: () => Object.values(server.engine._sessions).map((s) => s.sessionTimeout / 1000),
    trust: ({ certificate }) => certificates.trustCertificate(fs.readFileSync(certificate)),
  };
  answer({ result: server.endpoints[0].port });
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const command = JSON.parse(line);
    try {
      answer({ result: (await commands[command.name](command)) ?? null });
    } catch (error) {
      answer({ error: `${line}: ${error}` });
    }
  }
  process.exit(0);
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
