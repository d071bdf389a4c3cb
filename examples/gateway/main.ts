import process from "node:process";
import { redisStore } from "@psijs/psi/redis";
import { serve } from "@psijs/psi/serve";
import { connectRedis } from "../redis.ts";
import { createGateway } from "./app.ts";
import { readConfig } from "./config.ts";

const config = readConfig(process.env);
const { REDIS_URL: url, REDIS_PREFIX: prefix, REDIS_TIMEOUT: timeout } = config;
const store = url ? redisStore({ send: await connectRedis(url), prefix, timeout }) : undefined;
await serve(createGateway(config, store), { hostname: config.LISTEN_HOST });
