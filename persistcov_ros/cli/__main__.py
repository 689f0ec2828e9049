from persistcov_ros.cli.main import main

main()
