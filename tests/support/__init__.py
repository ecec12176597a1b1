"""What the tests share: references, samples, made-up files and the CUDA emulator."""
