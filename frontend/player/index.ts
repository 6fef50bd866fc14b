// The public interface of the player, which draws trial plans on a canvas.

export { type Box, type Geometry, patchBox, watchDeviceSize } from "./drawing/geometry";
export { watchResponseKeys } from "./keys";
export { MediaError } from "./media/downloads";
export { Player } from "./player";
export type { Release } from "./playlist";
export { fitRefresh, measureRefresh, type Refresh } from "./refresh";
export type { PlayCallbacks } from "./run";
export { animationFrames, type FrameScheduler, ManualScheduler } from "./scheduler";
export { type SoundOutput, Speaker } from "./sound/speaker";
export { Voice } from "./sound/voice";
