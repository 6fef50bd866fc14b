// Tests which voice speaks, and what the carer is told.
import { expect, test, vi } from "vitest";
import { chooseVoice, Voice } from "./voice";

const voiceOf = (lang: string, localService: boolean) =>
  ({ name: lang, lang, localService, default: false }) as SpeechSynthesisVoice;
const VOICES = [
  voiceOf("en-GB", false),
  voiceOf("en_US", true),
  voiceOf("en-AU", true),
  voiceOf("fil-PH", true),
  voiceOf("th-TH", false),
];

test.each([
  ["en-GB", "en_US"],
  ["EN-au", "en-AU"],
  ["th", "th-TH"],
  ["fi", undefined],
])("%s is spoken by %s", (language, name) => {
  expect(chooseVoice(VOICES, language)?.name).toBe(name);
});

function say(voices: SpeechSynthesisVoice[], language: string) {
  vi.stubGlobal(
    "SpeechSynthesisUtterance",
    class {
      constructor(readonly text: string) {}
    },
  );
  const [notices, speak] = [[] as string[], vi.fn()];
  const voice = new Voice((notice) => notices.push(notice), { getVoices: () => voices, speak });
  voice.say({ text: "I am cold.", language });
  return { notices, utterance: speak.mock.calls[0]?.[0] };
}

test("a local voice speaks with no notice, and its failure shows the text", () => {
  const { notices, utterance } = say(VOICES, "en-AU");
  expect(utterance).toMatchObject({ text: "I am cold.", voice: VOICES[2] });
  utterance.onstart();
  utterance.onerror({ error: "audio-busy" });
  expect(notices).toEqual(["", "Not spoken: “I am cold.” The voice failed (audio-busy)."]);
});

test("the carer is told of an online voice", () => {
  const { notices, utterance } = say(VOICES, "th");
  utterance.onstart();
  expect(notices).toEqual([expect.stringContaining("sent to its maker")]);
});

test("with no voice for the language the text is shown, and no other voice reads it", () => {
  const { notices, utterance } = say(VOICES, "fi");
  expect(utterance).toBeUndefined();
  expect(notices).toEqual([expect.stringMatching(/“I am cold.”.*no voice/)]);
});

test("a browser that lists no voice is tried, and the notice goes if it speaks", () => {
  const { notices, utterance } = say([], "fi");
  utterance.onstart();
  expect(notices).toEqual([expect.stringContaining("no voice"), ""]);
});

test("a browser with no speech at all shows the text", () => {
  const onNotice = vi.fn();
  new Voice(onNotice).say({ text: "Hello", language: "en" });
  expect(onNotice).toHaveBeenCalledWith(expect.stringContaining("“Hello”"));
});
