import { expect, test } from "vitest";
import { readNumber } from "./calibration";

test.each(["62.5", "62,5", " 62.50 ", "+62.5", "６２．５"])("%j reads as 62.5", (text) => {
  expect(readNumber(text, [10, 100])).toBe(62.5);
});

test.each(["", " ", "abc", "60 cm", "1e1", "0x20", "6,2,5", "9.9", "101"])(
  "%j is refused",
  (text) => {
    expect(readNumber(text, [10, 100])).toBeNull();
  },
);
