// Writes payloads.json with Eclipse Tahu's own encoder, from made-up values:
//     npm install sparkplug-payload@1.0.3 && node encode.js > payloads.json
const zlib = require("zlib");
const { encodePayload } = require("sparkplug-payload").get("spBv1.0");

const START_MS = 1800000000000;
const payload = (minute, ...metrics) => encodePayload({ timestamp: START_MS + 60000 * minute, seq: minute, metrics });
const life = (value) => ({ name: "bdSeq", type: "UInt64", value });
const rms = (value, more) => ({ alias: 1, type: "Float", value, ...more });
const quality = (value) => ({ properties: { Quality: { type: "Int32", value } } });
const gearbox = (value, more) => ({
  alias: 7,
  type: "Template",
  value: { templateRef: "Box", isDefinition: false, metrics: [{ name: "Hss", type: "Double", value }] },
  ...more,
});
const packed = (body) => encodePayload({ uuid: "SPBV1.0_COMPRESSED", body });

const payloads = {
  birth: payload(
    0,
    life(3),
    rms(2.5, { name: "Hss/Rms" }),
    { name: "Hss/Temp", alias: 2, type: "Double", value: 63.25 },
    { name: "Int8", alias: 3, type: "Int8", value: -5 },
    { name: "Int16", alias: 4, type: "Int16", value: -300 },
    { name: "Int32", alias: 5, type: "Int32", value: -70000 },
    { name: "UInt32", alias: 6, type: "UInt32", value: 3000000000 },
    gearbox(1.5, { name: "Gearbox" }),
    { name: "Int64", type: "Int64", value: -5000000000 },
    { name: "Text", type: "String", value: "4.5" },
    { name: "Switch", type: "Boolean", value: true },
  ),
  data: payload(1, { alias: 2, type: "Double", value: 64 }, rms(2.75, quality(192))),
  other_data: payload(2, { alias: 2, type: "Double", value: 65 }),
  null: payload(3, rms(null)),
  stale: payload(4, rms(27, quality(500))),
  history: payload(5, rms(9, { timestamp: START_MS - 60000, isHistorical: true })),
  named_data: payload(6, { name: "Hss/Rms", type: "Float", value: 3 }),
  template_data: payload(7, gearbox(1.75)),
  gzip: packed(zlib.gzipSync(payload(8, rms(3.25)))),
  deflate: packed(zlib.deflateSync(payload(8, rms(3.25)))),
  unknown_alias: payload(9, rms(63), { alias: 99, type: "Float", value: 2.5 }),
  other_type: payload(9, { alias: 1, type: "Int16", value: 63 }),
  earlier_death: payload(0, life(2)),
  death: payload(0, life(3)),
  swapped_birth: payload(10, life(4), rms(63, { name: "Hss/Temp" }), rms(3.5, { name: "Hss/Rms", alias: 2 })),
  swapped_data: payload(11, rms(64), rms(3.75, { alias: 2 })),
};
const texts = Object.entries(payloads).map(([name, bytes]) => [name, Buffer.from(bytes).toString("base64")]);
console.log(JSON.stringify(Object.fromEntries(texts), null, 2));
