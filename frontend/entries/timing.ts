import { startPage } from "../timing/page";

startPage();
