// AIS ship types in words, after ITU-R M.1371.

/** @type {Record<number, string>} */
const BY_CODE = {
  30: "Fishing",
  31: "Towing",
  32: "Towing",
  33: "Dredger",
  34: "Diving",
  35: "Military",
  36: "Sailing",
  37: "Pleasure craft",
  50: "Pilot",
  51: "Rescue",
  52: "Tug",
  53: "Port tender",
  54: "Anti-pollution",
  55: "Patrol",
  58: "Medical",
};

/** @type {Record<number, string>} In these, the second digit tells only of the cargo's hazard. */
const BY_FIRST_DIGIT = { 2: "Wing in ground", 4: "High-speed craft", 6: "Passenger", 7: "Cargo", 8: "Tanker" };

/** Empty for a code that says nothing, such as "other". */
export const shipType = (/** @type {?number | undefined} */ code) =>
  code ? (BY_CODE[code] ?? BY_FIRST_DIGIT[Math.floor(code / 10)] ?? "") : "";
