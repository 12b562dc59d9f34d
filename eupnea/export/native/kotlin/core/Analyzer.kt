package eupnea

import ai.onnxruntime.OnnxTensor
import ai.onnxruntime.OrtEnvironment
import ai.onnxruntime.OrtLoggingLevel
import ai.onnxruntime.OrtSession
import java.nio.FloatBuffer

/** Runs a bundle's breath graph, which makes every decision. This only names its outputs. Close it when done. */
class Analyzer(val bundle: Bundle) : AutoCloseable {
    private val environment = OrtEnvironment.getEnvironment().apply { setTelemetry(false) }
    private val session = OrtSession.SessionOptions().use { options ->
        options.setIntraOpNumThreads(1)
        options.setSessionLogLevel(OrtLoggingLevel.ORT_LOGGING_LEVEL_ERROR)
        environment.createSession(bundle.graph(), options)
    }

    /** The longest sound that the graph reads in one piece. */
    val longestS = bundle.number("status", "whole_s")

    init {
        if ("trusted" !in session.outputNames) {
            session.close()
            throw BundleException("this graph is of release 0.1.0, and decides nothing; repeat its training command")
        }
    }

    /** Mono samples of any level. A graph cannot tell a wrong sample rate, and would trust a wrong answer. */
    fun analyze(samples: FloatArray, sampleRate: Int): Reading {
        requireSound(samples, sampleRate)
        val durationS = samples.size.toDouble() / sampleRate
        require(durationS <= longestS) { "$durationS s is more than the $longestS s of one reading; use a Monitor" }
        val outputs = run(if (samples.isEmpty()) FloatArray(1) else samples)
        val heard = outputs.getValue("breathing")[0] >= bundle.heardFrom
        val reasons = when {
            durationS < bundle.number("status", "shortest_s") -> listOf("too_short")
            !heard -> listOf("not_heard")
            else -> listOf("doubts", "conditions").flatMap { output ->
                bundle.names("status", output).filterIndexed { at, _ -> (outputs[output]?.get(at) ?: 0f) > 0 }
            }
        }
        val frames = Frames(outputs, bundle)
        return Reading(
            rateBpm = outputs.getValue("rate_bpm")[0].toDouble().takeIf { outputs.getValue("trusted")[0] > 0 },
            reasons = reasons,
            warnings = reasons.map { bundle.entry("status", "warnings", it).toString() },
            breaths = if (heard) frames.breaths() else emptyList(),
            phases = if (heard) frames.phases() else emptyList(),
            sounds = frames.sounds(),
            durationS = durationS,
        )
    }

    internal fun requireSound(samples: FloatArray, sampleRate: Int) {
        require(sampleRate == bundle.sampleRate) {
            "this bundle takes ${bundle.sampleRate} Hz, not $sampleRate; export it with --sample-rate $sampleRate"
        }
        require(samples.all { it.isFinite() }) { "a sample is not a finite number" }
    }

    /** Every output by its name, flat. */
    internal fun run(samples: FloatArray): Map<String, FloatArray> =
        OnnxTensor.createTensor(environment, FloatBuffer.wrap(samples), longArrayOf(1, samples.size.toLong())).use { waveform ->
            session.run(mapOf("waveform" to waveform)).use { outputs ->
                outputs.associate { (name, value) ->
                    val buffer = (value as OnnxTensor).floatBuffer
                    name to FloatArray(buffer.remaining()).also { buffer.get(it) }
                }
            }
        }

    override fun close() = session.close()
}
