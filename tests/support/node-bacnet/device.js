// A BACnet/IP device on 127.0.0.1, which only ever answers its caller. See ../node_bacnet.py.
// The stack's own client is not used, as it lets its socket broadcast and cannot refuse a request.
const dgram = require("node:dgram");
const readline = require("node:readline");
const lib = (name) => require(`./node_modules/@bacnet-js/client/dist/lib/${name}`);
const [apdu, npdu, bvlc, services] = ["apdu", "npdu", "bvlc", "services"].map(lib);
const E = lib("enum");
const { ApplicationTag: Tag, ErrorCode, ObjectType, PduType, PropertyIdentifier: Id } = E;

const [READ, READ_MULTIPLE, SERVER, ANY_DEVICE] = [12, 14, 1, 4194303];
const socket = dgram.createSocket("udp4");
let spec = {};
let objects = new Map();
let requests = [];

const constant = (text) => text.toUpperCase().replaceAll("-", "_");
const key = ({ type, instance }) => `${type},${instance}`;
const one = (type, value) => [{ type, value }];
const text = (value) => ({ type: Tag.CHARACTER_STRING, value, encoding: spec.encoding });

function identifier(name) {
  const [type, instance] = name.split(",");
  return { type: ObjectType[constant(type)] ?? Number(type), instance: Number(instance) };
}

function properties(name, object) {
  const usual = /^binary/.test(name) ? "enumerated" : /^(multi|acc)/.test(name) ? "unsigned-integer" : "real";
  const value = object.value === "NaN" ? NaN : object.value;
  const bits = ["in-alarm", "fault", "overridden", "out-of-service"].map((flag, n) =>
    object.flags?.includes(flag) ? 1 << n : 0,
  );
  const flags = { bitsUsed: 4, value: [bits.reduce((a, b) => a + b)] };
  const binary = usual === "enumerated" && object.states;
  return {
    [Id.OBJECT_NAME]: [text(object.name ?? name)],
    [Id.DESCRIPTION]: object.description && [text(object.description)],
    [Id.PRESENT_VALUE]: one(Tag[constant(object.type ?? usual)], value),
    [Id.STATUS_FLAGS]: object.flags !== null && one(Tag.BIT_STRING, flags),
    [Id.UNITS]: object.unit && one(Tag.ENUMERATED, E.EngineeringUnits[constant(object.unit)]),
    [Id.STATE_TEXT]: !binary && object.states?.map(text),
    [Id.INACTIVE_TEXT]: binary && [text(binary[0])],
    [Id.ACTIVE_TEXT]: binary && [text(binary[1])],
    [Id.SCALE]: object.scale !== undefined && one("scale", object.scale),
  };
}

// The stack has no encoder for the choice BACnetScale, so it is put together from its tags.
const asn1 = lib("asn1");
function encodeScale(out, scale) {
  if (scale.power === undefined) asn1.encodeContextReal(out, 0, scale.factor);
  else asn1.encodeContextSigned(out, 1, scale.power);
}

function load(changes) {
  spec = { ...spec, ...changes };
  const own = { type: ObjectType.DEVICE, instance: spec.number };
  const listed = [own, ...Object.keys(spec.objects).map(identifier)];
  objects = new Map(
    Object.entries(spec.objects).map(([name, each]) => [key(identifier(name)), properties(name, each)]),
  );
  for (const instance of [spec.number, ANY_DEVICE]) {
    objects.set(key({ ...own, instance }), {
      [Id.OBJECT_IDENTIFIER]: one(Tag.OBJECTIDENTIFIER, own),
      [Id.OBJECT_LIST]: listed.map((value) => ({ type: Tag.OBJECTIDENTIFIER, value })),
    });
  }
}

function read(objectId, { id, index }) {
  const object = objects.get(key(objectId));
  if (!object) return { errorClass: E.ErrorClass.OBJECT, errorCode: ErrorCode.UNKNOWN_OBJECT };
  if (!object[id]) return { errorClass: E.ErrorClass.PROPERTY, errorCode: ErrorCode.UNKNOWN_PROPERTY };
  if (index === E.ASN1_ARRAY_ALL) return object[id];
  return index === 0 ? one(Tag.UNSIGNED_INTEGER, object[id].length) : [object[id][index - 1]];
}

function encodeValues(out, tag, values) {
  asn1.encodeOpeningTag(out, tag);
  for (const each of values) {
    if (each.type === "scale") encodeScale(out, each.value);
    else asn1.bacappEncodeApplicationData(out, each);
  }
  asn1.encodeClosingTag(out, tag);
}

function encodeProperty(out, tag, { id, index }) {
  asn1.encodeContextEnumerated(out, tag, id);
  if (index !== E.ASN1_ARRAY_ALL) asn1.encodeContextUnsigned(out, tag + 1, index);
}

// Writes the answer's APDU, or returns false to stay silent.
function respond(out, { service, invokeId }, message, offset) {
  const start = out.offset;
  const refuse = (type, reason) => ((out.offset = start), apdu.encodeAbort(out, type, invokeId, reason));
  const fail = ({ errorClass, errorCode }) => {
    out.offset = start;
    apdu.encodeError(out, PduType.ERROR, service, invokeId);
    services.ErrorService.encode(out, errorClass, errorCode);
  };
  apdu.encodeComplexAck(out, PduType.COMPLEX_ACK, service, invokeId);
  if (service === READ) {
    const { objectId, property } = services.ReadProperty.decode(message, offset, message.length - offset);
    const values = read(objectId, property);
    if (values.errorCode) return fail(values);
    const isOwn = objectId.type === ObjectType.DEVICE;
    asn1.encodeContextObjectId(out, 0, objectId.type, isOwn ? spec.number : objectId.instance);
    encodeProperty(out, 1, property);
    encodeValues(out, 3, values);
  } else if (service === READ_MULTIPLE && spec.multiple !== "rejected") {
    if (spec.multiple === "ignored") return false;
    const asked = services.ReadPropertyMultiple.decode(message, offset, message.length - offset);
    for (const { objectId, properties } of asked.properties) {
      asn1.encodeContextObjectId(out, 0, objectId.type, objectId.instance);
      asn1.encodeOpeningTag(out, 1);
      for (const property of properties) {
        const values = read(objectId, property);
        if (values.errorCode && spec.multiple === "all or nothing") return fail(values);
        encodeProperty(out, 2, property);
        const error = [values.errorClass, values.errorCode].flatMap((each) => one(Tag.ENUMERATED, each));
        encodeValues(out, values.errorCode ? 5 : 4, values.errorCode ? error : values);
      }
      asn1.encodeClosingTag(out, 1);
    }
  } else {
    return refuse(PduType.REJECT, E.RejectReason.UNRECOGNIZED_SERVICE);
  }
  if (out.offset - start <= (spec.max_apdu ?? 1476)) return;
  if (spec.drops_long) return false;
  refuse(PduType.ABORT | SERVER, E.AbortReason.SEGMENTATION_NOT_SUPPORTED);
}

socket.on("message", (message, caller) => {
  const link = bvlc.decode(message, 0);
  const network = npdu.decode(message, link.len);
  const head = apdu.decodeConfirmedServiceRequest(message, link.len + network.len);
  const isRead = link.func === E.BvlcResultPurpose.ORIGINAL_UNICAST_NPDU && head.type === 0;
  requests.push((isRead && { [READ]: "read", [READ_MULTIPLE]: "read multiple" }[head.service]) || "other");
  if (spec.silent || requests.length % spec.loses_every === 0) return;
  const target = network.destination && [network.destination.net, ...network.destination.adr];
  const isAstray = String(target) !== String(spec.station);

  const out = { buffer: Buffer.alloc(65536), offset: 4 };
  if (isAstray) {
    const rejected = E.NetworkLayerMessageType.REJECT_MESSAGE_TO_NETWORK;
    npdu.encode(out, E.NpduControlBit.NETWORK_LAYER_MESSAGE, undefined, undefined, 0, rejected);
    out.offset = out.buffer.writeUInt16BE(target?.[0] ?? 0, out.buffer.writeUInt8(1, out.offset));
  } else {
    npdu.encode(out, 0, undefined, network.destination);
    if (respond(out, head, message, link.len + network.len + head.len) === false) return;
  }
  const send = (length) => {
    const datagram = Buffer.from(out.buffer.subarray(0, length));
    bvlc.encode(datagram, E.BvlcResultPurpose.ORIGINAL_UNICAST_NPDU, length);
    socket.send(datagram, caller.port, "127.0.0.1");
  };
  if (spec.noisy) send(5);
  send(out.offset - (spec.cuts_short ?? 0));
  if (spec.noisy) send(out.offset);
});

socket.bind(0, "127.0.0.1", () => {
  const commands = readline.createInterface({ input: process.stdin });
  commands.on("close", () => process.exit());
  commands.on("line", (line) => {
    load(JSON.parse(line));
    console.log(JSON.stringify({ port: socket.address().port, requests }));
    requests = [];
  });
});
